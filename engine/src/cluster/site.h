/* A site is a computer that is open for use: its record, its transport and its scheduler. This
 * module runs shell lines on it, and tries again while it cannot be reached. */
#ifndef PROV__CLUSTER_SITE_H
#define PROV__CLUSTER_SITE_H

#include <prov/json.h>
#include <prov/plugin.h>

/* The name of the computer that prov itself runs on. It is set up when first used. */
#define PROV__THIS_MACHINE "localhost"

/* In place of a file descriptor, for prov__site_stream(). */
#define PROV__NO_FILE (-1)

struct prov_site {
    prov_store *store;
    int64_t id;        /* of the computer's row */
    json_t *computer;  /* its record */
    char *description; /* the record as text, for plugins */
    char *work_folder; /* on the computer; holds the folders of jobs */
    const char *name;
    const prov_transport *transport;
    const prov_scheduler *scheduler;
};

/* Opens the computer with this name or UUID into a zeroed `site`. Close it even after a failure. */
int prov__site_open(prov_site *site, prov_store *store, const char *computer);
void prov__site_close(prov_site *site);

/* A setting of the computer that is text; NULL if it has none. */
const char *prov__site_setting(const prov_site *site, const char *key);

/* A setting of the computer that is a number; `otherwise` if it has none. */
double prov__site_number(const prov_site *site, const char *key, double otherwise);

/* Whether its shell lines run on this machine. */
bool prov__site_is_local(const prov_site *site);

/* Whether its jobs wait in a queue, and so may run on other machines. */
bool prov__site_has_queue(const prov_site *site);

/* How long a file that one of its machines has written may take to appear on another. */
int64_t prov__site_file_wait(const prov_site *site);

/* The path of the folder for the job or bundle with this UUID. */
int prov__site_folder(char **out, const prov_site *site, const char *uuid);

/* Call after failure number `attempt`, counted from 0, of something that may work later. Pauses
 * and returns true, unless the computer's retries are used up. */
bool prov__site_pause_for_retry(prov_site *site, int attempt);

/* As prov_site_run(), but the line reads the file `input` and writes the file `output`. Either may
 * be PROV__NO_FILE. Each attempt starts both from the beginning. */
int prov__site_stream(int *status, prov_site *site, const char *line, const char *const *words,
                      int input, int output);

#endif
