/* Questions that tell the runs with one hash apart, without a look at each one's record.
 *
 * A record gives a question and its answer. Whoever could be served by that run finds the same
 * answer in their own project. An equal answer only says where to look: it is no check.
 *
 *     {"variables": {"key": ID, "read": {NAME: true}}}   is answered by the proof of their values
 *     {"files": [PATH, ...]}                             by the digests of those files */
#ifndef PROV__TRACE_QUESTION_H
#define PROV__TRACE_QUESTION_H

#include <prov/json.h>

#include "trace/scope.h"

/* The variables come first, as they often decide which files are read. */
typedef enum prov__topic {
    PROV__TOPIC_VARIABLES,
    PROV__TOPIC_FILES,
    PROV__TOPIC_COUNT
} prov__topic;

/* Release *question even after a failure. */
int prov__question_of_record(json_t **question, prov__digest *answer, const json_t *record,
                             prov__topic topic);

/* The answer as things are now. */
int prov__question_answer(prov__digest *answer, const json_t *question,
                          const prov__trace_scope *scope);

#endif
