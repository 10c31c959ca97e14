"""From photos or frames of paper to flat, evenly lit pages with their text.

=========================================  ==========================================================
`corners.find_corners`                     A frame to the four corners of its page.
`auto_capture.AutoCapture`                 Frames to one `Capture` of each page.
`render.render_capture`                    A `Capture` (picture, corners, rotation) to finished pages.
`pdf_writer.encode_page, scan_pdf_chunks`  Finished pages to a PDF.
`scanner.Scanner`                          All of these, from sources to a file.
`review.Review`                            Stored pages that a user edits.
`documents.Documents`                      Those pages to one file, or to one document after another.
`session.Session`, `web.ScanRoutes`        From sources to a `Review`, and the web page on both.
=========================================  ==========================================================
"""
