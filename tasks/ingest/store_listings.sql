DELETE FROM listings WHERE ticker IN (SELECT ticker FROM news);

INSERT INTO listings BY NAME SELECT * FROM news;
