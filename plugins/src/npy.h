/* The name by which the fuzz targets include the .npy format. */
#include "data/npy.h"
