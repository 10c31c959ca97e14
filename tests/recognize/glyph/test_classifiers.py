import numpy as np

from edge_ocr.recognize.glyph import bresenham, css, nsdf, pnn
from edge_ocr.recognize.glyph.windows import SIDE


def blobs(random, count):
    return (np.kron(random.random((count, 6, 6)) < 0.5, np.ones((1, 4, 4))) * 255).astype(np.uint8)


def test_a_segment_keeps_within_half_a_pixel_of_its_line():
    for x0, y0, x1, y1 in np.random.default_rng(0).integers(-20, 20, (200, 4)).tolist():
        pixels = np.array(bresenham.rasterise(x0, y0, x1, y1))
        assert len(pixels) == max(abs(x1 - x0), abs(y1 - y0)) + 1
        assert np.abs(pixels - np.linspace((x0, y0), (x1, y1), len(pixels))).max() <= 0.5 + 1e-9


def test_intersections_find_the_nearest_template_in_integers():
    random = np.random.default_rng(0)
    templates, windows = blobs(random, 75), blobs(random, 9)
    known, seen = (bresenham.intersections(some).astype(int) for some in (templates, windows))
    distances = bresenham.Intersections(templates, np.arange(75) // 25).distances(windows)
    assert distances.dtype.kind == "i"
    assert (distances == np.abs(seen[:, None] - known).sum(axis=2).reshape(9, 3, 25).min(axis=2)).all()


def test_the_pnn_sums_gaussian_kernels():
    random = np.random.default_rng(0)
    points, centres = (0.5 * random.standard_normal((count, pnn.DIMENSIONS), np.float32) for count in (7, 30))
    costs = pnn.class_costs(points, centres, np.array([0, 10, 20, 30]), np.ones((7, 3), bool))
    kernels = np.exp(-pnn.SHARPNESS * ((points[:, None] - centres) ** 2).sum(axis=2))
    np.testing.assert_allclose(costs, -np.log(kernels.reshape(7, 3, 10).sum(axis=2)), atol=0.15)


def test_the_bank_grows_until_no_filter_accepts_another_class():
    pictures, labels = blobs(np.random.default_rng(0), 40), np.arange(40) // 20
    own = labels[:, None] == np.arange(2)
    pictures[:, :4], pictures[:, -4:] = 255, 0
    assert nsdf.Bank(pictures, labels, labels).misses(pictures)[~own].min() < 0.1
    groups = nsdf.grow_bank(pictures, labels)
    misses = nsdf.Bank(pictures, labels, groups).misses(pictures)
    assert misses[own].max() < 1e-4 and misses[~own].min() >= 0.1 and groups.max() < 39


def test_a_phase_only_filter_is_blind_to_the_look_alike():
    letter_f = np.zeros((SIDE, SIDE), np.float32)
    letter_f[3:21, 5:9] = letter_f[3:6, 5:19] = letter_f[10:13, 5:16] = 255
    letter_e = letter_f.copy()
    letter_e[18:21, 5:19] = 255
    found = nsdf.phase_only(letter_e, letter_f)
    assert abs((found * letter_e).sum() - 1) < 0.01 and abs((found * letter_f).sum()) < 0.2


def test_a_convex_contour_has_inflections_once_mirrored():
    def inflections(contour):
        steps = np.roll(contour, -1) - contour
        turns = np.sign((steps.conj() * np.roll(steps, -1)).imag)
        return np.count_nonzero(turns != np.roll(turns, 1))

    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    oval = 0.5 * np.cos(angles) + 1j * np.sin(angles)
    assert (inflections(oval), inflections(css.mirrored(oval[None])[0])) == (0, 4)
