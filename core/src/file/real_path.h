/* Where a path really leads, even if it names something that does not exist yet. */
#ifndef PROV__FILE_REAL_PATH_H
#define PROV__FILE_REAL_PATH_H

/* `path`, made absolute, with the links among its folders resolved. Its last part stays as it is. */
int prov__real_location(char **out, const char *path);
/* Likewise, but a link in the last part is followed too, even a dangling one. */
int prov__real_target(char **out, const char *path);

#endif
