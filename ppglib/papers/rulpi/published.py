"""The scores that Rulpi et al. 2022 print, in per cent."""

import pandas as pd

# Their Tables 2 and 3. Schmidt et al. 2018 recorded WESAD, and tried five of the classifiers.
SCORES = pd.DataFrame.from_dict(
    {
        "decision tree": (90.75, 81.39, 86.54, 78.27, 90.32),
        "random forest": (91.57, 84.18, 87.47, 81.35, 90.74),
        "AdaBoost": (91.62, 84.10, 87.91, 81.23, 90.99),
        "kNN": (88.11, 82.06, 88.10, 78.94, 92.20),
        "LDA": (94.79, 85.83, 90.59, 83.08, 93.11),
        "SVM": (None, None, 88.99, None, 92.28),
        "gradient boosting": (None, None, 88.99, None, 91.59),
    },
    orient="index",
    columns=["thesis accuracy", "Schmidt accuracy", "thesis F1", "Schmidt macro F1", "thesis AUC"],
)


def beside(ours: pd.DataFrame) -> pd.DataFrame:
    """`SCORES` and our own, a row for each classifier, with like measures next to each other."""
    order = [
        *("our accuracy", "thesis accuracy", "Schmidt accuracy", "our F1", "thesis F1"),
        *("our macro F1", "Schmidt macro F1", "our AUROC", "our balanced accuracy", "thesis AUC"),
    ]
    return SCORES.join(ours)[order]
