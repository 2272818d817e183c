/* Results that rest on an acceptance: a person's claim that an edit changed nothing.
 *
 * Such a result is a clone that has the edited files in place of the old ones. Its attribute
 * `outcome.accepted` lists the acceptances, the oldest first, and every hit on it inherits that:
 *
 *     [{"uuid", "by", "time", "reason", "edits": [{"path", "old", "new"}, ...]}, ...]
 *
 * So a look-up needs to know nothing of acceptances. Such a node has a rank only in the store where
 * they were made, and only while all of them stand. */
#ifndef PROV__CACHE_ACCEPTED_H
#define PROV__CACHE_ACCEPTED_H

#include "cache/verdict.h"
#include "node/node.h"

/* The list above, borrowed. NULL if the node rests on none. */
json_t *prov__accepted_by(const prov_node *node);

/* Such a list in words: "an edit to 'a.py' that ann@host accepted: a comment". */
int prov__accepted_describe(char **out, const json_t *acceptances);

/* Rewords the verdict on a node without a rank, if an acceptance is why it has none. */
int prov__accepted_explain_miss(prov__verdict *verdict, const prov_node *node);

/* Adds to the reason for a miss of `node`, if a result with its hash was kept after the node `since`,
 * and has been revoked. Otherwise the miss might blame only a file whose edit is still accepted. */
int prov__accepted_add_revocation(prov__verdict *verdict, const prov_node *node, int64_t since);

/* Completes an answer of prov_node_why() about a hit, or about the source of one. */
int prov__accepted_explain_hit(json_t *answer, const prov_node *node);

#endif
