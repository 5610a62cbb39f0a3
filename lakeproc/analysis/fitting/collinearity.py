"""How well observations can tell parameters apart."""

import numpy as np


def collinearity(sensitivities: np.ndarray) -> float:
    """The index of Brun et al. (2001) for a matrix (residuals, parameters): 1 / sqrt(least eigenvalue of SᵀS).

    Each column of S is first scaled to length 1.
    """
    lengths = np.linalg.norm(sensitivities, axis=0)
    if not lengths.size or not lengths.all() or len(sensitivities) < len(lengths):
        return np.inf
    least = np.linalg.svd(sensitivities / lengths, compute_uv=False)[-1]
    return float(1 / least) if least else np.inf


def collinearity_of_lakes(shared: np.ndarray, mixed: np.ndarray, own: np.ndarray) -> float:
    """The same index from the blocks of SᵀS, in a time that grows linearly with the lakes.

    They are over (shared, shared), (lake, own, shared) and (lake, own, own). The least eigenvalue is the most
    that can be taken from the diagonal while each lake's block and their Schur complement stay positive.
    """
    values, vectors = np.linalg.eigh(own)
    low, high = 1e-16, float(values.min())
    if high <= low:
        return np.inf
    if shared.size:
        coupling = (vectors.swapaxes(1, 2) @ mixed).reshape(values.size, -1)
        for _ in range(45):
            middle = (low * high) ** 0.5
            complement = shared - coupling.T @ (coupling / (values.reshape(-1, 1) - middle))
            low, high = (middle, high) if np.linalg.eigvalsh(complement)[0] > middle else (low, middle)
    return high**-0.5
