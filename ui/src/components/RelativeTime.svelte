<script lang="ts">
  import { now } from '../lib/clock';
  import { relativeTime } from '../lib/format';

  let { time }: { time: string } = $props();
</script>

<time datetime={time} title={new Date(time).toLocaleString()}>{relativeTime(time, now())}</time>
