# The add-on, installed from its archive into a Blender without a window.
set(packages ${PROJECT_BINARY_DIR}/tests/python)
add_test(NAME blender COMMAND blender --background --factory-startup --python-use-system-env
                              --python-exit-code 1 --python ${CMAKE_CURRENT_SOURCE_DIR}/scatter_test.py)
set(path ${packages}/nesots-${PROJECT_VERSION}-py3-none-any.whl ${PROJECT_SOURCE_DIR}/tests/e2e)
list(JOIN path : path)
set(environment BIN_DIR=${PROJECT_BINARY_DIR}/bin ADD_ON=${packages}/nesots_scatter.zip
    BLENDER_USER_RESOURCES=${CMAKE_CURRENT_BINARY_DIR} PYTHONPATH=${path} PYTHONDONTWRITEBYTECODE=1)
set_tests_properties(blender PROPERTIES TIMEOUT 600 FIXTURES_REQUIRED wheel
                     ENVIRONMENT "${environment}")
