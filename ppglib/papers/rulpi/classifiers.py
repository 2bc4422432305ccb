"""The seven classifiers of Rulpi et al. 2022, and the scores that they print."""

from pathlib import Path

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import AdaBoostClassifier, GradientBoostingClassifier, RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

# Their Tables 2 and 3, in per cent. Schmidt et al. 2018 recorded WESAD, and tried five of them.
PUBLISHED = pd.read_csv(Path(__file__).with_name("stress_scores.csv"), index_col=0)


def seven_classifiers(
    seed: int, forest_depth: int, neighbours: int, trees: int = 100
) -> dict[str, BaseEstimator]:
    """By name, with scikit-learn's defaults where the thesis gives none.

    Boosting looks at a random few features for each split, as the forest does: it is much faster.
    """
    return {
        "decision tree": DecisionTreeClassifier(random_state=seed),
        "random forest": RandomForestClassifier(trees, max_depth=forest_depth, random_state=seed),
        "AdaBoost": AdaBoostClassifier(n_estimators=trees // 2, random_state=seed),
        "kNN": KNeighborsClassifier(neighbours),
        "LDA": LinearDiscriminantAnalysis(),
        "SVM": SVC(),
        "gradient boosting": GradientBoostingClassifier(
            n_estimators=trees, max_features="sqrt", random_state=seed
        ),
    }
