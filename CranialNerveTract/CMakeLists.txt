set(MODULE_NAME CranialNerveTract)

# Slicer installs only what is listed, so the lists are gathered and cannot fall behind.
file(GLOB_RECURSE MODULE_FILES CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  CranialNerveTractLib/*
  cranial_nerve_tract/*
  Resources/*
  )
list(FILTER MODULE_FILES EXCLUDE REGEX "(^|/)(__pycache__/|\\.)")

set(MODULE_PYTHON_SCRIPTS ${MODULE_NAME}.py ${MODULE_FILES})
list(FILTER MODULE_PYTHON_SCRIPTS INCLUDE REGEX "\\.py$")
set(MODULE_PYTHON_RESOURCES ${MODULE_FILES})
list(FILTER MODULE_PYTHON_RESOURCES EXCLUDE REGEX "\\.py$")

slicerMacroBuildScriptedModule(
  NAME ${MODULE_NAME}
  SCRIPTS ${MODULE_PYTHON_SCRIPTS}
  RESOURCES ${MODULE_PYTHON_RESOURCES}
  WITH_GENERIC_TESTS
  )
