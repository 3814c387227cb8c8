-- What share of its exports falls in the peak hours?
SELECT
    study,
    coalesce(sum(grid_kw) FILTER (is_peak), 0) / sum(grid_kw) AS peak_share
FROM marts.bid_dispatch
WHERE grid_kw > 0
GROUP BY study
ORDER BY study
