"""Tests of whether the votes on a track are those of a star (Sec. XI)."""
