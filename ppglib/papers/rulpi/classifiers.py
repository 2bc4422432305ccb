"""The seven classifiers of Rulpi et al. 2022."""

from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import AdaBoostClassifier, GradientBoostingClassifier, RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier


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
