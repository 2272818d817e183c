/* The user's own configuration folder, which lies outside every project. It is
 * $XDG_CONFIG_HOME/prov, or else ~/.config/prov. */
#ifndef PROV__FILE_CONFIG_FOLDER_H
#define PROV__FILE_CONFIG_FOLDER_H

/* The path of `name`, which may hold slashes, in that folder. Nothing is created there.
 * PROV_EIO if the user has no home folder. On failure *out is NULL. */
int prov__config_folder_path(char **out, const char *name);

#endif
