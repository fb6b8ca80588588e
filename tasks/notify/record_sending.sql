INSERT INTO internal.alert_deliveries SELECT as_of, subject, rule, $destination, now() FROM taken;

MERGE INTO internal.failing_destinations
USING (SELECT $destination AS destination, $fault::VARCHAR AS fault) AS sending USING (destination)
WHEN MATCHED AND sending.fault IS NULL THEN DELETE
WHEN MATCHED THEN UPDATE SET fault = sending.fault
WHEN NOT MATCHED AND sending.fault IS NOT NULL
    THEN INSERT VALUES (sending.destination, sending.fault, now());
