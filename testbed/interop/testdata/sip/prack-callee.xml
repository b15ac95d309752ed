<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Ring reliably, and answer">
  {{template "take"}}
  <send retrans="500"><![CDATA[
    {{template "reply" "180 Ringing"}}
    Require: 100rel
    RSeq: 4711
    {{- template "sdp" 1}}

  ]]></send>
  <recv request="PRACK">
    <action>
      <ereg search_in="hdr" header="RAck:" regexp="4711 1 INVITE" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  {{template "ok"}}
  <send retrans="500"><![CDATA[
    {{template "reply" "200 OK"}}
    {{- template "empty"}}]]></send>
  <recv request="ACK">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="1 ACK" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  <recv request="BYE">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="3 BYE" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  {{template "ok"}}
</scenario>
