/* Which folder is the store: the one that was named, the one in PROV_STORE, or the nearest. */
#ifndef PROV__STORE_LOCATE_H
#define PROV__STORE_LOCATE_H

/* The absolute path of the store, which need not exist. `given` may be NULL. */
int prov__core_locate(char **out, const char *given);

#endif
