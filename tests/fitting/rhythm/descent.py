"""Fits the rhythm model to labelled features."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from torsoscope.engine.rhythm.features import FEATURES
from torsoscope.engine.rhythm.model import CLASSES, FEATURE_LIMIT_SD, FeatureWeights, Weights

# A few small networks, averaged, vary less from one set of patients to another than a large one.
MEMBERS, UNITS = 4, 12
WEIGHT_DECAY = 0.3
EPOCHS = 12
DECIMALS = 4


def rounded(values):
    return np.round(np.asarray(values, float), DECIMALS).tolist()


def fit(features, labels, fitted_on):
    """`labels` index `CLASSES`."""
    mean, sd = features.mean(axis=0), features.std(axis=0)
    inputs = ((features - mean) / sd).clip(-FEATURE_LIMIT_SD, FEATURE_LIMIT_SD).astype(np.float32)
    members = [
        MLPClassifier(
            (UNITS,),
            alpha=WEIGHT_DECAY,
            batch_size=512,
            learning_rate_init=0.004,
            max_iter=EPOCHS,
            random_state=seed,
        )
        for seed in range(MEMBERS)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is meant
        for member in members:
            member.fit(inputs, labels)
    # Side by side, the members are one network whose logits are their mean.
    to_units = np.hstack([member.coefs_[0] for member in members])
    from_units = np.vstack([member.coefs_[1] for member in members]) / MEMBERS
    class_bias = np.mean([member.intercepts_[1] for member in members], axis=0)
    return Weights(
        fitted_on=fitted_on,
        features={
            name: FeatureWeights(rounded(mean[i]), rounded(sd[i]), rounded(to_units[i]))
            for i, name in enumerate(FEATURES)
        },
        unit_bias=rounded(np.concatenate([member.intercepts_[0] for member in members])),
        class_bias=dict(zip(CLASSES, rounded(class_bias), strict=True)),
        class_from_units=dict(zip(CLASSES, rounded(from_units.T), strict=True)),
    )
