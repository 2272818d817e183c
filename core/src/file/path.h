/* Paths as text. Only prov__path_absolute() and prov__path_find_upward() look at the disk. The
 * caller frees each *out. */
#ifndef PROV__FILE_PATH_H
#define PROV__FILE_PATH_H

#include <prov/base.h>

/* Joins the two. Gives `path` alone if that is absolute, or if `folder` is empty. */
int prov__path_join(char **out, const char *folder, const char *path);

/* The last part of a path that does not end in "/". */
const char *prov__path_leaf(const char *path);

/* All but the last part; "." or "/" if there is no more. */
int prov__path_parent(char **out, const char *path);

/* What follows `folder` in `path`: "" if they are equal, NULL if it lies elsewhere. */
const char *prov__path_within(const char *path, const char *folder);

/* What sets a path apart from the rest of an argument, a shell line or a variable. */
#define PROV__PATH_DELIMITERS " \t\n'\";:,=&|()<>"

/* Whether such a text begins with `path`, or with a path below it. */
bool prov__text_begins_with_path(const char *text, const char *path);

/* Makes `path` absolute against `folder` (NULL for the current one), without ".", ".." or doubled
 * slashes. Links stay as they are, unless ".." steps out of one. */
int prov__path_absolute(char **out, const char *folder, const char *path);

/* The nearest folder, from the absolute `start` upward, that holds `name`; NULL if none does. */
int prov__path_find_upward(char **out, const char *start, const char *name);

/* Whether a name is relative and has no empty, "." or ".." part, and so cannot leave its folder. */
bool prov__path_is_plain(const char *name);

#endif
