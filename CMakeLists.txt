cmake_minimum_required(VERSION 3.20.6)

project(CranialNerveTract)

# PLACEHOLDER: the project has no public address yet. docs/slicer-development.md says what to replace.
set(EXTENSION_HOMEPAGE "https://placeholder.invalid/SlicerCranialNerveTract")
set(EXTENSION_CONTRIBUTORS "The CranialNerveTract contributors")
set(EXTENSION_DESCRIPTION "Finds the cranial nerves in a diffusion MRI scan, and says so when the scan does not show them. Research software, not a medical device.")
set(EXTENSION_ICONURL "https://placeholder.invalid/SlicerCranialNerveTract/Resources/CranialNerveTract.png")
set(EXTENSION_SCREENSHOTURLS "https://placeholder.invalid/SlicerCranialNerveTract/Resources/Screenshots/review.png https://placeholder.invalid/SlicerCranialNerveTract/Resources/Screenshots/unsupported.png")
set(EXTENSION_DEPENDS "SlicerDMRI")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(CranialNerveTract)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
