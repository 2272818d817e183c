/* Projects, and the names that stand for paths in a key (checkout/names.h). */
#ifndef PROV__COMMAND_PLACE_H
#define PROV__COMMAND_PLACE_H

typedef struct prov__place {
    char *path; /* absolute */
    char *name;
} prov__place;

/* The project of an absolute folder: the nearest folder at or above it that has a store, or else a
 * pipeline's file, or else a git repository. Failing all, it is the folder itself. */
int prov__project_of(char **out, const char *folder);

/* The project of the working folder. */
int prov__project_here(char **out);

/* Gives `path` its name. A relative one starts at `folder`, or for NULL at the working folder. */
int prov__place_of(prov__place *out, const char *project, const char *folder, const char *path);
void prov__place_clear(prov__place *place);

#endif
