/* Finding one's way in what a simulation code printed. A NULL text stands for a place that was not
 * found, and gives NULL again, so one check at the end of several steps is enough. */
#ifndef PROV__SUPPORT_SEARCH_H
#define PROV__SUPPORT_SEARCH_H

/* What follows the first `mark`. */
const char *prov__after(const char *text, const char *mark);

/* What follows the last `mark`. */
const char *prov__after_last(const char *text, const char *mark);

#endif
