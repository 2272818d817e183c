/* Matching a relative path against a glob, part by part. A part that is "**" stands for any number
 * of folders. As in a shell, no wildcard matches a dot at the start of a name. */
#ifndef PROV__COMMAND_INPUTS_GLOB_H
#define PROV__COMMAND_INPUTS_GLOB_H

/* In order, from the worst to the best. */
typedef enum prov__match {
    PROV__NO_MATCH,
    PROV__MAY_MATCH_BELOW, /* if the path is a folder, something in it may match */
    PROV__MATCH            /* the path, or a folder above it */
} prov__match;

prov__match prov__glob_match(const char *glob, const char *path);

#endif
