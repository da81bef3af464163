"""From texts to points of unit length, which `vectors` fits and applies.

After `cleaning`, `tfidf` weighs their words, or the sentence `model` embeds them. `model_files`
finds or downloads a model, `encoder` runs it, with a `bert_graph` if it has no ONNX file, and
`language` tells whether it can read the texts.
"""
