/* A remote cache in a shared folder. */
#ifndef PROV__REMOTE_FOLDER_H
#define PROV__REMOTE_FOLDER_H

#include <prov/plugin.h>

extern const prov_remote_type prov__folder;

#endif
