/* A remote cache on any server that takes GET and PUT, and MKCOL if it needs folders made. */
#ifndef PROV__REMOTE_HTTP_H
#define PROV__REMOTE_HTTP_H

#include <prov/plugin.h>

/* They differ only in the scheme of their URLs. */
extern const prov_remote_type prov__http;
extern const prov_remote_type prov__https;

#endif
