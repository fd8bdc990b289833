"""Phase-only synthesis of a design: its beams, its beam table, its yield and its SINR."""
