// The closing parts of the --help pages.
#pragma once

namespace nesots::cli {

inline constexpr const char* kMainHelp = R"(Examples:
  nesots sample sphere -n 2048 -o points.csv
  nesots sample mesh rock.obj -n 10000 -o scatter.ply --server 127.0.0.1:50051
  nesots sample --help

Without --server or NESOTS_SERVER, sample runs the job in this process.
NESOTS_TOKEN may hold the token in place of --token-file.
NESOTS_VECTOR_UNIT=avx512|avx2|scalar caps the vector unit that this process uses.

Exit status:
  0 success, 1 other error, 2 bad usage, 3 bad input, 4 the job failed,
  5 the server is unreachable, 6 the server denied access)";

inline constexpr const char* kSampleHelp = R"(Examples:
  Turn an environment map into lights:
    nesots sample sphere --density sunrise.hdr -n 2048 -o lights.csv --preview lights.png
  Scatter instances where a texture is bright:
    nesots sample mesh rock.obj --density moss.png -n 5000 -o moss.usda --prototype tuft.usd
  Add grass on gentle slopes, clear of the trees; after repainting, keep what can stay:
    nesots sample mesh hill.obj --per-area 20 --slope 0:30 --avoid trees.csv 1.5 -o grass.csv
    nesots sample mesh hill.obj --per-area 20 --slope 0:30 --avoid trees.csv 1.5 -o grass.csv \
        --density path.png --keep grass.csv
  Make one of 64 parts of a billion, or only what lies in a box:
    nesots sample mesh hill.obj -n 1000000000 --part 5/64 -o grass.5.ply
    nesots sample mesh hill.obj -n 1000000000 --within=0,0,-5:100,100,50 --id -o near.csv
  Make a tile for a renderer, or stipple a picture:
    nesots sample box --periodic --progressive -n 4096 -o tile.npy
    nesots sample box --density face.png --density-invert -n 20000 -o face.svg
  Make rotations, as matrices in a numpy file:
    nesots sample rotations -n 1000 --coordinates matrix -o rotations.npy
  Run the paper's method on a server, and measure the result:
    nesots sample mesh rock.obj -n 2048 --method sliced -o rock.csv --report rock.html \
        --server 127.0.0.1:50051

Ctrl-C cancels the job. `nesots --help` lists the options for reaching a server.)";

inline constexpr const char* kSubmitHelp = R"(Examples:
  export NESOTS_SERVER=127.0.0.1:50051
  id=$(nesots submit mesh rock.obj -n 100000 --label shot=0420 --priority 5)
  nesots fetch "$id" -o rock.ply)";

inline constexpr const char* kFetchHelp = R"(Examples:
  nesots fetch "$id" -o rock.ply --preview rock.png --server 127.0.0.1:50051
  nesots fetch "$id" -o - --format csv | head

Ctrl-C leaves the job running.)";

inline constexpr const char* kReportHelp = R"(Examples:
  nesots report "$id" -o report.html --server 127.0.0.1:50051
  nesots report "$id" --json)";

inline constexpr const char* kListHelp = R"(Examples:
  nesots list --state queued --state running --server 127.0.0.1:50051
  nesots list --label shot=0420 --json)";

}  // namespace nesots::cli
