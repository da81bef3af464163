"""Latent classes as full Gaussians, whose gaps are left out of the covariance."""

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_normal


def posterior(model, numbers, levels):
    """Each row's probabilities, its expected numbers, and the sum of the log-likelihoods."""
    mixing = np.linalg.inv(model.unmixing)
    probabilities, filled, total = [], [], 0.0
    for values, own in zip(numbers, levels, strict=True):
        own, has = own[own >= 0], ~np.isnan(values)
        logs, guesses = [], []
        for label, share in enumerate(model.shares):
            mean = mixing @ (model.means[label] - model.effects[own].sum(axis=0))
            covariance = mixing @ np.diag(model.variances[label]) @ mixing.T
            seen = covariance[np.ix_(has, has)]
            density = multivariate_normal(mean[has], seen).logpdf(values[has]) if has.any() else 0
            logs.append(np.log(share) + np.log(model.rates[own, label]).sum() + density)
            guesses.append(mean + covariance[:, has] @ np.linalg.solve(seen, (values - mean)[has]))
        probabilities.append(np.exp(logs - logsumexp(logs)))
        filled.append(probabilities[-1] @ guesses)
        total += logsumexp(logs) + has.sum() * np.log(2 * np.pi) / 2
    return np.array(probabilities), np.array(filled), total
