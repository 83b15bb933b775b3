import os


def T(key: str, default: float) -> float:
    return float(os.environ.get("T_" + key, default))
