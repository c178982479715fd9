#pragma once

#include "dsp/alignment/delay_lines.h"

#include <gnuradio/gnss_integrity/correlator_bank.h>

#include <gnuradio/sync_block.h>

namespace gr::gnss_integrity {

/*!
 * \brief Passes the antennas' streams on, each delayed as the bank behind it asks.
 *
 * Only the satellites show an offset between channels, and the bank tracks them already.
 */
class GNSS_INTEGRITY_API channel_aligner final : public gr::sync_block
{
public:
    explicit channel_aligner(const receiver_config& config);

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override;

    const std::shared_ptr<dsp::delay_lines> lines;
};

/*! A bank that steers `aligner`, if there is one. It must read its outputs directly. */
GNSS_INTEGRITY_API correlator_bank::sptr
make_aligning_bank(const receiver_config& config, bool live, const channel_aligner* aligner);

/*! Sets `frame_misread` in all its frames. Call it before the flowgraph starts. */
GNSS_INTEGRITY_API void mark_misread(correlator_bank& bank);

} // namespace gr::gnss_integrity
