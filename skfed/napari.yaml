name: skfed
display_name: skfed
categories: [Image Processing]
contributions:
  commands:
    - id: skfed.widget
      title: Denoise, smooth or inpaint
      python_name: skfed._napari.widget:FilterWidget
  widgets:
    - command: skfed.widget
      display_name: Diffusion filters
  menus:
    napari/layers/filter:
      - command: skfed.widget
