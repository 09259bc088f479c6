"""The cost model's constants, each with its unit. `make refit` fits time, memory and disk again.

They are of the core in docs/performance.md. A cell is one bin of one FFT, a vote is one byte of a
peakmap in memory, and a place is one row that the ranking keeps.
"""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True)
class Shape:
    """How large a search is. Fitted to counts in real grids, peakmaps and candidate files."""

    sky_rings: Annotated[float, "sky points per N_D, beyond 2 pi N_D^2"] = 20
    sky_poles: Annotated[float, "sky points"] = 2
    sky_rim: Annotated[float, "sky points of a disc, beyond its area's"] = 4
    candidates: Annotated[float, "candidates per sub-band and sky point"] = 1.9
    margin: Annotated[float, "bins stored beyond the data band"] = 80
    fewest_stacks: Annotated[float, "stacks"] = 2
    stacks_in_a_year: Annotated[float, "stacks per sqrt(year)"] = 11
    most_stacks: Annotated[float, "stacks"] = 16
    smallest_tile: Annotated[float, "sky points"] = 2
    antenna_tiles: Annotated[float, "N_D^2 per sky point of a tile"] = 125
    phase_tiles: Annotated[float, "the same per square radian of phase across the baseline"] = 2.5
    doppler_tile: Annotated[float, "sky points"] = 65
    directed_tile: Annotated[float, "higher spin-downs"] = 80
    higher_layers: Annotated[float, "higher spin-downs in a tile of the sky"] = 2
    folded_tile: Annotated[float, "sky points"] = 220
    phase_facets: Annotated[float, "as `phase_tiles`, of a facet"] = 7
    central: Annotated[float, "the offset of ref_time, in spans, up to which scans skip"] = 0.15


@dataclass(frozen=True)
class Time:
    """Of whole jobs on one core with AVX2, midway between a quiet host and a busy one."""

    start_up: Annotated[float, "s"] = 2.2
    small_job: Annotated[float, "s, for an index or the table of limits"] = 1.1
    input_file: Annotated[float, "s per input file that is opened"] = 5e-3
    input_byte: Annotated[float, "s per byte of input that is read through"] = 5e-9
    ffts_cell: Annotated[float, "s per cell"] = 1.8e-7
    strain_sample: Annotated[float, "s per sample"] = 2.7e-8
    strain_band: Annotated[float, "s per s of strain and Hz"] = 1.3e-7
    peakmap_vote: Annotated[float, "s per vote"] = 5.9e-8
    peakmap_fft: Annotated[float, "s per FFT"] = 2.9e-5
    hough_scan: Annotated[float, "s per template and stack"] = 3.7e-12
    hough_scan_rows: Annotated[float, "spin-downs' worth of overhead"] = 16
    hough_build: Annotated[float, "s per fine bin and row of a tile's maps"] = 1.3e-9
    hough_build_rows: Annotated[float, "rows per stack"] = 7
    hough_tile_vote: Annotated[float, "s per vote and tile"] = 1.4e-10
    hough_tile: Annotated[float, "s per tile"] = 1.7e-3
    hough_refine: Annotated[float, "s per candidate and stack"] = 3e-6
    hough_band: Annotated[float, "s per band"] = 1
    network_vote: Annotated[float, "s per vote"] = 2.6e-8
    network_tile_vote: Annotated[float, "s per vote and tile"] = 6.2e-10
    network_track_fft: Annotated[float, "s per candidate and FFT"] = 6.4e-9
    fold_row: Annotated[float, "s per fine bin, FFT and row of a stack's folds"] = 2.3e-11
    fold_rows: Annotated[float, "rows' worth of making the votes"] = 20
    unfold_row: Annotated[float, "s per fine bin and row of a facet's maps"] = 7.1e-10
    facet_bin: Annotated[float, "s per bin of a facet, however small its maps"] = 2e-6
    demodulated_bin: Annotated[float, "s per bin of a segment and tile"] = 1e-8
    demodulated_bin_fft: Annotated[float, "the same, more for each FFT of its length"] = 1.8e-9
    demodulated_track_fft: Annotated[float, "s per candidate and FFT"] = 1.8e-8
    hough_scan_curved: Annotated[float, "times the scan, with higher spin-downs"] = 1.3
    hough_scan_skipping: Annotated[float, "the same, if it skips every other slope"] = 0.65
    second_stage: Annotated[float, "s per candidate kept"] = 4.5e-4
    second_stage_fft: Annotated[float, "s per candidate kept and FFT"] = 5e-8
    second_stage_curved: Annotated[float, "s more for each higher axis, with a sky"] = 4.4e-3
    coincide_candidate: Annotated[float, "s per candidate"] = 2.7e-6
    coincide_place: Annotated[float, "s per place"] = 0.036
    coincide_place_fft: Annotated[float, "s per place and FFT"] = 1.2e-6
    loud_peaks: Annotated[float, "loud clusters of noise per template"] = 1.3e-7
    loud_power: Annotated[float, "the same with power"] = 2.5e-8
    coincide_lone_fft: Annotated[float, "s per such cluster examined and FFT"] = 9.6e-8
    coincide_vote: Annotated[float, "s per vote"] = 8.6e-9
    followup_row: Annotated[float, "s per row followed up"] = 0.023
    followup_row_fft: Annotated[float, "s per row and FFT"] = 2.2e-5
    followup_deep: Annotated[float, "times those, for rows that skip the local Hough"] = 0.55
    followup_atom: Annotated[float, "s per template and atom of a row's first 2F rung"] = 2.3e-9
    followup_templates: Annotated[float, "templates there, per `more_templates`"] = 16
    followup_deep_templates: Annotated[float, "the same after the second stage"] = 27
    followup_promising: Annotated[float, "the share of such rows that look for a carrier"] = 0.7
    followup_polishing: Annotated[float, "templates"] = 1500
    followup_vote: Annotated[float, "s per vote"] = 1.2e-8
    followup_signal: Annotated[float, "s per injection followed up"] = 0.27
    followup_signal_fft: Annotated[float, "s per such injection and FFT"] = 7.7e-5
    limits_injection: Annotated[float, "s per injection"] = 0.23
    limits_injection_fft: Annotated[float, "s per injection and FFT"] = 3.6e-6
    limits_row: Annotated[float, "s per injection, search and spin-down"] = 9.6e-5
    limits_round_vote: Annotated[float, "s per round of injections and vote"] = 4.4e-8
    gather: Annotated[float, "s"] = 1.5
    gather_span: Annotated[float, "s per span"] = 0.018
    gather_place: Annotated[float, "s per place"] = 5.5e-4
    report: Annotated[float, "s"] = 10
    report_vote: Annotated[float, "s per vote of the largest span"] = 6.9e-8
    report_span: Annotated[float, "s per span"] = 0.096
    report_place: Annotated[float, "s per place"] = 5.9e-4
    upper_limits_speed: Annotated[float, "files per s"] = 105


@dataclass(frozen=True)
class Memory:
    """Fitted to the peak resident memory of whole jobs, and then rounded up."""

    base: Annotated[float, "bytes of interpreter, libraries and compiler"] = 500e6
    ffts: Annotated[float, "bytes"] = 600e6
    strain: Annotated[float, "bytes"] = 400e6
    strain_kept: Annotated[float, "bytes per resampled sample"] = 48
    strain_kept_seconds: Annotated[float, "s held beyond one FFT"] = 1024
    strain_resampling: Annotated[float, "samples per s and Hz"] = 2.3
    strain_read: Annotated[float, "bytes per Hz of sample rate"] = 119_904
    peakmap: Annotated[float, "bytes"] = 200e6
    peakmap_vote: Annotated[float, "bytes per vote"] = 5
    hough_vote: Annotated[float, "bytes per vote"] = 2
    hough_map: Annotated[float, "bytes per fine bin and row"] = 6
    hough_map_rows: Annotated[float, "rows beyond the spin-downs"] = 200
    hough_usual_bins: Annotated[float, "bins searched at once"] = 1300
    hough_usual_bytes: Annotated[float, "bytes of maps that those may take"] = 120e6
    hough_fewest_bins: Annotated[float, "bins searched at once"] = 100
    hough_overlaps: Annotated[float, "band overlaps that the maps reach beyond them"] = 30
    hough_map_copies: Annotated[float, "copies of the maps"] = 2.4
    hough_sky_point: Annotated[float, "bytes per sky point that is made"] = 250
    hough_candidate: Annotated[float, "bytes per candidate"] = 120
    network_vote: Annotated[float, "bytes per vote"] = 3.4
    span_vote: Annotated[float, "bytes per vote of a span, of which a band is read"] = 0.5
    coincide: Annotated[float, "bytes"] = 100e6
    coincide_vote: Annotated[float, "bytes per vote"] = 3
    coincide_candidate: Annotated[float, "bytes per candidate"] = 150
    followup: Annotated[float, "bytes"] = 200e6
    followup_vote: Annotated[float, "bytes per vote"] = 3
    followup_fft: Annotated[float, "bytes per FFT"] = 6000
    limits: Annotated[float, "bytes"] = 400e6
    limits_vote: Annotated[float, "bytes per vote"] = 3
    limits_fft: Annotated[float, "bytes per FFT"] = 3000
    limits_candidate: Annotated[float, "bytes per candidate"] = 70
    gather_place: Annotated[float, "bytes per place"] = 3e4
    report: Annotated[float, "bytes"] = 300e6
    report_vote: Annotated[float, "bytes per vote"] = 3
    report_place: Annotated[float, "bytes per place"] = 3e4
    small_job: Annotated[float, "bytes, in all"] = 1e9


@dataclass(frozen=True)
class Disk:
    """Fitted to the sizes of products."""

    sfdb_bin: Annotated[float, "bytes per cell"] = 2.1
    peaks_packing: Annotated[float, "votes per byte"] = 6
    power_packing: Annotated[float, "votes per byte"] = 1.56
    candidate: Annotated[float, "bytes per candidate"] = 10
    candidate_file: Annotated[float, "bytes; a short file packs less well"] = 3e4
    span_table: Annotated[float, "bytes"] = 3e4
    gather_place: Annotated[float, "bytes per place"] = 1e3
    report: Annotated[float, "bytes"] = 3e6
    report_place: Annotated[float, "bytes per place"] = 1e3
    small_job: Annotated[float, "bytes"] = 1e6


SHAPE, TIME, MEMORY, DISK = Shape(), Time(), Memory(), Disk()
