<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Answer a call to the registered contact">
  {{template "take"}}
  <send><![CDATA[
    {{template "reply" "180 Ringing"}}
    {{- template "empty"}}]]></send>
  <send retrans="500"><![CDATA[
    {{template "reply" "200 OK"}}
    {{- template "sdp" 1}}

  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  {{template "ok"}}
  <nop><action><exec int_cmd="stop_now"/></action></nop>
</scenario>
