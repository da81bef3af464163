"""The methods' speed beside their peers, their scores, and the tables of their papers."""
