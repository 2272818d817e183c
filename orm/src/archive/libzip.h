/* libzip, which is loaded only when an archive is read or written. */
#ifndef PROV__ARCHIVE_LIBZIP_H
#define PROV__ARCHIVE_LIBZIP_H

#include <zip.h>

/* The functions that we use, without their prefix "zip_". */
/* clang-format off */
#define PROV__LIBZIP_FUNCTIONS(X) \
    X(open) X(close) X(discard) X(strerror) X(get_num_entries) X(stat_index) X(name_locate) \
    X(fopen_index) X(fread) X(fclose) X(file_strerror) X(file_add) X(set_file_compression) \
    X(source_buffer) X(source_file) X(source_function) X(source_free)
/* clang-format on */

#define PROV__LIBZIP_POINTER(name) __typeof__(zip_##name) *(name);

/* A pointer to each: libzip.open() is zip_open(). */
typedef struct prov__libzip {
    PROV__LIBZIP_FUNCTIONS(PROV__LIBZIP_POINTER)
} prov__libzip;

/* Fills in the pointers, or fails if the library is not installed. */
int prov__libzip_load(prov__libzip *out);

#endif
