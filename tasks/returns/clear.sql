DELETE FROM prices USING windows
WHERE prices.ticker = windows.ticker AND date > kept_until;

DELETE FROM returns USING windows
WHERE returns.ticker = windows.ticker AND date > kept_until;

DELETE FROM corporate_actions USING windows
WHERE corporate_actions.ticker = windows.ticker AND date > kept_until;

DELETE FROM internal.action_terms USING windows
WHERE action_terms.ticker = windows.ticker AND date > kept_until;

DELETE FROM disagreements USING windows
WHERE disagreements.ticker = windows.ticker AND date > kept_until;

DELETE FROM doubts USING windows
WHERE doubts.ticker = windows.ticker AND date > kept_until;

DELETE FROM internal.rejections USING windows
WHERE rejections.ticker = windows.ticker AND date > kept_until AND screened;

DELETE FROM factors WHERE name IN (SELECT ticker FROM windows);
