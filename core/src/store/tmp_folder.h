/* The store's tmp/ folder. Each name in it begins with a runner's number and a dot, so that what a
 * dead runner left can be told from work in progress. */
#ifndef PROV__STORE_TMP_FOLDER_H
#define PROV__STORE_TMP_FOLDER_H

struct prov__core;

/* Makes up a fresh path there for this handle. Nothing is created at that path. */
int prov__core_scratch(char **out, struct prov__core *core);

#endif
