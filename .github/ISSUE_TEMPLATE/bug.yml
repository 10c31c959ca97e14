name: Something is misread or does not work
description: For a vulnerability, follow SECURITY.md instead.
body:
  - type: textarea
    id: what
    attributes:
      label: What happened?
      description: Give the command or code that you ran, what you expected, and what you got.
    validations:
      required: true
  - type: textarea
    id: doctor
    attributes:
      label: Output of `edge-ocr doctor`
      description: >-
        Add your source and `--config FILE`, if you use them. If the problem is speed, also run `edge-ocr doctor --benchmark`.
        The output can quote text that the camera sees, so look it over first.
      render: text
    validations:
      required: true
  - type: textarea
    id: config
    attributes:
      label: Your config
      description: Take out passwords and tokens, including those inside URLs.
      render: toml
  - type: textarea
    id: picture
    attributes:
      label: A picture or a short clip
      description: For a misreading, attach one that you are happy to make public, and say what its text really is.
