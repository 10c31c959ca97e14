from tools.benchmarks.calibration import curve, judged


def test_the_curve_counts_right_words_in_each_band():
    words = [("Total:", 0.995), ("12", 0.92), ("12", 0.92), ("—", 0.9), ("cosh", 0.25)]
    assert list(curve(judged(words, "Total 12 cash")))[2:] == [
        "| 0.2 to 0.3 | 1 | 25.0% | 0.0% | 100.0% | 50.0% |",
        "| 0.9 to 0.95 | 2 | 92.0% | 50.0% | 75.0% | 66.7% |",
        "| 0.99 to 1 | 1 | 99.5% | 100.0% | 25.0% | 100.0% |",
    ]
