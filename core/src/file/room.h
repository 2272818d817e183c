/* Whether a file that a program has written may have been cut short. Many programs do not check their
 * writes, and end with success on a full disk. */
#ifndef PROV__FILE_ROOM_H
#define PROV__FILE_ROOM_H

#include <prov/base.h>
#include <sys/types.h>

/* Remembers the last file system that had room. Starts zeroed. */
typedef struct prov__room_check {
    bool knows_device;
    dev_t device;
} prov__room_check;

/* NULL if there was room for the path, which may be a folder or be gone. Otherwise, words that can
 * follow its name in a message. Safe after fork(). */
const char *prov__find_lack_of_room(prov__room_check *check, const char *path);

#endif
