/* Opening and closing a connection to one remote. */
#ifndef PROV__SHARE_CONNECTION_H
#define PROV__SHARE_CONNECTION_H

#include "share/remote.h"

/* Where "://" is in a URL, or NULL if it is the path of a folder. */
const char *prov__url_scheme_end(const char *url);

/* The plugin that reaches this URL. */
int prov__remote_type_find(const prov_remote_type **out, const char *url);

/* These connect, and check the layout. *out starts zeroed; close it even after a failure. */
int prov__remote_open(prov__remote *out, prov_store *store, int64_t id);
int prov__remote_open_named(prov__remote *out, prov_store *store, const char *name);

/* Leaves it zeroed. */
void prov__remote_close(prov__remote *remote);

/* If `rc` is a failure, puts the name of the remote before its message. Returns `rc`. */
int prov__remote_blame(const prov__remote *remote, int rc);

#endif
