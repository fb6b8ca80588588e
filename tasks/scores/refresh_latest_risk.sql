DELETE FROM latest_risk;
INSERT INTO latest_risk BY NAME
SELECT * FROM risk_on(DATE '9999-12-31') ORDER BY model, confidence, ticker;
