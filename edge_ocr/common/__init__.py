"""Result types, events, errors and small helpers that every stage may import."""
