-- Makes types.parquet: duckdb < types.sql
COPY (FROM (VALUES
  ('Zoë', -5::TINYINT, [1], 18446744073709551615::UBIGINT, 2::DOUBLE, true, DATE '2024-02-29',
   -0.05::DECIMAL(6, 2), -12345678901234567890.123::DECIMAL(30, 3),
   UUID '123e4567-e89b-12d3-a456-426614174000', TIMESTAMP '2024-01-01 12:00:00'),
  (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
  ('', 7, [], 0, -0.25, false, DATE '1900-03-01', 12.3::DECIMAL(6, 2), 1,
   UUID '00000000-0000-0000-0000-000000000001', NULL)
) AS t(text, small, nested, unsigned, real, flag, day, price, wide, uuid, moment)) TO 'types.parquet';
