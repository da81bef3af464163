"""The methods by name: each one's parameters, outputs and `fit`, for library and service alike."""
