#pragma once

#include "dsp/math/constants.h"

#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! Scales `count` instants of interleaved I and Q into one array a channel; null skips one. */
template <typename Value>
void unpack(const Value* values,
            std::size_t count,
            float scale,
            const std::vector<cfloat*>& channels);

} // namespace gr::gnss_integrity::dsp
