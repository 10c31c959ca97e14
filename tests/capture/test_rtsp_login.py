"""FFmpeg logs in to RTSP only with MD5, and answers the last challenge."""

import pytest

from edge_ocr.capture.sources import open_source
from edge_ocr.common.errors import InputError
from tools.trials.watch.cameras import LoopbackCamera, _next_request


class Refusing(LoopbackCamera):
    scheme, algorithms = "rtsp", ()

    def _serve(self, connection, requests):
        challenge = b'WWW-Authenticate: Digest realm="camera", nonce="1", algorithm=%s\r\n'
        while headers := _next_request(requests)[1]:
            offers = b"".join(challenge % name for name in self.algorithms)
            connection.sendall(b"RTSP/1.0 401 Unauthorized\r\nCSeq: %s\r\n%s\r\n" % (headers[b"cseq"], offers))


@pytest.mark.parametrize(
    ("algorithms", "advice"),
    [([b"SHA-256"], "algorithm to MD5"), ([b"MD5", b"SHA-256"], "algorithm to MD5"), ([b"MD5"], "the password")],
)
def test_a_digest_that_ffmpeg_lacks_is_not_blamed_on_the_password(algorithms, advice):
    with Refusing("") as camera:
        camera.algorithms = algorithms
        with pytest.raises(InputError, match=advice):
            open_source(camera.url())
