-- Under a supply contract, the price that the recommended plant would need if the buyer picked the
-- worst peak hours every day ('worst_peak'), and the price that it would seem to need if all its
-- generation were known a day ahead ('perfect_foresight'). A row per study and alternative.
-- key: study, alternative
SELECT study, alternative, case_id, peak_windows, break_even_eur_per_mwh
FROM results.alternatives
