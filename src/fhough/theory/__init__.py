"""The paper's statistics, sensitivity and coincidence counts (Sec. XII, appendices)."""
